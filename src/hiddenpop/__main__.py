"""`python -m hiddenpop`, for machines where the command is not on the path."""

from hiddenpop.cli.main import main

main()
