"""What an estimate would be if the survey missed older people."""
