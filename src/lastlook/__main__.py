from lastlook.cli.app import main

main()
