"""Shapes and autocorrelations fitted to hourly data by `python -m baselines.fit_processes`.

Solar, wind and prices: public data of the Electric Reliability Council of Texas, 2021 and 2022.
Homes: UK Power Networks, Low Carbon London, 2013 (CC BY 4.0). Charging stays: Sørensen, Lindberg,
Sartori and Andresen, Data in Brief 36 (2021) 107105. Winter: London City Airport, 2013.
Shapes start at local midnight.
"""

# fmt: off
SOLAR_SHAPE = (
    0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.07, 0.39, 0.79, 0.98, 1.0, 0.99,
    0.98, 0.99, 0.99, 0.97, 0.85, 0.54, 0.19, 0.02, 0.0, 0.0, 0.0, 0.0,
)
CLEARNESS = 1.06
CLOUD_VARIATION = 1.29
CLOUD_PERSISTENCE = 0.96
WIND_LEVEL = (
    -0.06, -0.11, -0.18, -0.26, -0.32, -0.38, -0.46, -0.59, -0.71, -0.81, -0.88, -0.93,
    -0.92, -0.88, -0.81, -0.74, -0.68, -0.61, -0.49, -0.34, -0.17, -0.06, -0.01, -0.02,
)
WIND_VARIATION = 1.09
WIND_PERSISTENCE = 0.99
PRICE_SHAPE = (
    0.8, 0.73, 0.69, 0.71, 0.77, 0.89, 1.0, 0.96, 0.89, 0.88, 0.88, 0.93,
    0.96, 1.02, 1.11, 1.19, 1.2, 1.52, 1.58, 1.39, 1.13, 1.02, 0.9, 0.86,
)
PRICE_VARIATION = 0.56
PRICE_PERSISTENCE = 0.94
SPIKE_PERCENT = 1.95
SPIKE_SIZE = 6.29
HOME_SHAPE = (
    0.75, 0.66, 0.6, 0.56, 0.69, 0.73, 0.79, 0.91, 0.9, 0.88, 0.93, 0.97,
    1.0, 1.04, 1.05, 1.1, 1.35, 1.46, 1.47, 1.44, 1.4, 1.28, 1.12, 0.93,
)
HOME_SIZE_VARIATION = 0.6
BUDGET_VARIATION = 0.37
PLUG_IN_CHANCE = 0.5
PLUG_IN_HOUR = 19.18
PLUG_IN_VARIATION = 2.83
PLUG_OUT_HOUR = 7.98
PLUG_OUT_VARIATION = 1.44
PLUG_OUT_LATE = 0.19
CHARGE_MEDIAN = 10.49
CHARGE_VARIATION = 0.74
WINTER_MEAN = 5.5
WINTER_SHAPE = (
    -0.39, -0.53, -0.61, -0.68, -0.78, -0.91, -0.93, -0.87, -0.78, -0.48, -0.01, 0.41,
    0.85, 1.12, 1.21, 1.13, 0.93, 0.66, 0.47, 0.34, 0.2, 0.06, -0.09, -0.32,
)
WINTER_VARIATION = 3.72
WINTER_PERSISTENCE = 0.99
