"""What each command draws on its figure. Bands and bars are one standard error."""
