"""Files and objects that users bring: designs, matrices, circuits and shots."""
