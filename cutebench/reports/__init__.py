"""What is made of records: tables, profiles, the gate and the HTML report."""
