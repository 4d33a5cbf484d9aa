"""What does Γ mean?"""
