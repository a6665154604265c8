"""What a lifter, coach or physiotherapist wants to know once sets and repetitions are found."""
