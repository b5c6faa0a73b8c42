"""An audit of published reports by someone who holds the enrolment log. It imports nothing from hiddenpop."""
