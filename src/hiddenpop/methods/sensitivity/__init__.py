"""What an estimate would be if people with the trait were more, or less, likely to be recruited."""
