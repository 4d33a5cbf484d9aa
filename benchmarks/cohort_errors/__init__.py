"""How often the app reports an effect that is not there, from unmatched cohorts. All the data are simulated."""
