from stls_cli.main import main

raise SystemExit(main())
