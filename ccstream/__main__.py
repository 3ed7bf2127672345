from ccstream.cli.main import main

main()
