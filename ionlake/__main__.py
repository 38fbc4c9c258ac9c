from ionlake.cli import main

main()
