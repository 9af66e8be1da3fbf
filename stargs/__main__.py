from stargs.cli import main

main()
