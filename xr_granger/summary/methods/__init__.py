"""What each method's result says. A method's statement names its class here."""
