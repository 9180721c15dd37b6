"""Result objects: where the arrays become pandas again."""
