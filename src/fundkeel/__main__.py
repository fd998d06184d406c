"""`python -m fundkeel`, for where the `fundkeel` program is not on the path."""

from fundkeel.app.cli import run

if __name__ == "__main__":
    run()
