"""The scenario simbench-street, from the data that the `simbench` package installs."""
