from sensitivity_app.cli import main

main()
