"""The `hiddenpop` command: parse, call, print."""
