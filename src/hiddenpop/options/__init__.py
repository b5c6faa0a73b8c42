"""What a user can choose. Each option is written once, and serves the function, flag, study key and workbench field."""
