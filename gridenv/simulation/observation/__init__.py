"""What a provider is shown: the entries' names, the kernels that fill them, and forecasts."""
