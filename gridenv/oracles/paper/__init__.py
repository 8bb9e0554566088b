"""The paper's own methods for special programs: OPT_CONTROL and GetChi."""
