"""What homes do in one step. The env and greedy both play their steps with these functions."""
