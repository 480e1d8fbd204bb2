"""What one plan or fleet is worth: its cost, its gap, its use of vehicles and its critical days."""
