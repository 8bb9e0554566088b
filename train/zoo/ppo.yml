# PPO settings for RL Baselines3 Zoo. From the repository's root:
#   python -m rl_zoo3.train --algo ppo --env gridenv/SolarDay-v0 --gym-packages gridenv \
#       --conf-file train/zoo/ppo.yml
#   gridenv evaluate logs/ppo/gridenv-SolarDay-v0_1

gridenv/Pricing-v0: &short
  policy: MlpPolicy
  n_envs: 16
  n_timesteps: 300000
  normalize: true
  n_steps: 120 # whole episodes of 5, 8, 12 or 24 steps
  batch_size: 480
  n_epochs: 10
  gamma: 1.0 # the score is the undiscounted return
  gae_lambda: 0.85
  learning_rate: lin_3e-4
  # The gap to the optimum tracks the action noise, so it starts small.
  policy_kwargs: dict(log_std_init=-3)

gridenv/PaperSmall-v0: *short
gridenv/PaperLarge-v0: *short
gridenv/PaperSmallNoisy-v0: *short
gridenv/PaperLargeNoisy-v0: *short
gridenv/SysSpot-v0: *short
gridenv/Sys2-v0: *short
gridenv/OptControl-v0: *short

gridenv/SolarDay-v0: &long
  <<: *short
  n_timesteps: 2000000

gridenv/WindSpot-v0: *long
gridenv/CityWeek-v0: *long
gridenv/EvStreet-v0: *long
gridenv/WinterStreet-v0: *long
gridenv/SolarStreet-v0: *long
gridenv/EvStreetWeek-v0: *long
gridenv/SimbenchStreet-v0: *long
gridenv/SimbenchStreet-v1: *long

gridenv/Guided-v0:
  <<: *short
  gae_lambda: 0.95
  # The env clears the price now, so noise costs less.
  policy_kwargs: dict(log_std_init=-2)

gridenv/DayAhead-v0:
  <<: *short
  n_timesteps: 100000 # a step is a day
  n_steps: 28 # whole weeks
  batch_size: 448
  gae_lambda: 0.0 # little links one day to the next
  policy_kwargs: dict(log_std_init=-4)

gridenv/Season-v0:
  <<: *short
  n_timesteps: 1000000 # a step is a day
  n_steps: 28 # whole seasons
  batch_size: 448
  gamma: 0.0 # a day leaves only its meter readings to the next
