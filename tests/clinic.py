"""A study run in person at two sites, and the steps of a visit. Everyone in it is simulated."""

import re

from web import Study, Visitor

SITES = ("North", "South")
ELIGIBLE = {f"criterion{number}": "yes" for number in range(1, 6)}
ANSWERS = {"known": "20", "network_size": "8"}


class Clinic(Study):
    def init(self):
        return super().init("--in-person", "--sites", ",".join(SITES))

    def add_staff(self, accounts):
        """(role, site) pairs, in one process and with the manager's password, since each takes a second to hash."""
        self.run(f"""
from hiddenpop.collect.service.models import Staff
password = Staff.objects.get(username="admin").password
for role, site in {list(accounts)!r}:
    Staff.objects.create(username=role + site, role=role, site=site, password=password)
""")

    def coupons(self, site="North", count=1):
        self.manager = getattr(self, "manager", None) or self.staff()
        page = self.manager.get(f"{self.url}/staff/coupons/").submit(count=count, site=site).page
        return page.xpath("//code/text()")[:count]


def scan(desk, code):
    return desk.get("/staff/reception/").submit(code=code)


def enrol(desk, code, **screening):
    """Leaves the desk at the person's record."""
    return scan(desk, code).submit(ELIGIBLE | {"consent": "with blood"} | screening)


def answer_all(browser, **answers):
    while browser.questions() and not browser.page.xpath("//*[@role='alert']"):
        browser.answer_page(**ANSWERS | answers)
    return browser.submit()


class Person:
    """Someone who has been enrolled and interviewed."""

    def __init__(self, desk, code, identifier="", **answers):
        self.page = re.sub(r"^https?://[^/]+", "", enrol(desk, code, identifier=identifier).url)
        self.reference, self.specimen = self.page.split("/")[-2], re.search(r"S\d{7}[\dX]", desk.text)[0]
        answer_all(desk.submit(start="interviewer"), **answers)
        self.coupons = desk.submit(what="coupons").page.xpath("//code/text()")


def post(visitor: Visitor, address, **values):
    """Straight to an address, whether or not any page offers it."""
    form = visitor.get("/staff/login/").page.forms[-1]
    form.action = address
    return visitor.submit(values, form)
