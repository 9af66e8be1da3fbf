from stargs.cli import main

if __name__ == "__main__":  # the API's pool processes import this too
    main()
