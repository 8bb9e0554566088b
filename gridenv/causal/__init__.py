"""What can be reached without seeing the future: a policy, and a bound. See docs/causal.md."""
