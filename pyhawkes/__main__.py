"""`python -m pyhawkes` is the `pyhawkes` command."""

from pyhawkes.study.cli import main

if __name__ == "__main__":
    main()
