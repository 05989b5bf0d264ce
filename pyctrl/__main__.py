from pyctrl.cli.main import main

main()
