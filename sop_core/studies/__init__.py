"""The experiments in section 5 of Bruno, Improta and Sgalambro (2009), on synthetic demand."""
