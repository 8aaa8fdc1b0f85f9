from netroute.cli import main

main()
