"""What several tests share. The files here make small studies, and run or save them."""
