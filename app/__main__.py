from modalshift.app.cli import main

main(prog_name="modalshift")
