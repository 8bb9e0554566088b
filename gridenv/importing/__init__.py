"""Users' data files: reading them, building scenarios from them, and drafting scenario files."""
