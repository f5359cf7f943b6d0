"""A checked request (`Task`), and the interface of what is made of it (`Plan`)."""
