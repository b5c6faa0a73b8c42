"""The routes. Links already handed out depend on /c/CODE."""

from django.urls import path, re_path

from hiddenpop.collect.service.in_person import corrections, interviews, laboratory, printouts, reception, records
from hiddenpop.collect.service.respondent import views as respondent_views
from hiddenpop.collect.service.staff import accounts, dashboard
from hiddenpop.collect.service.staff import views as staff_views

urlpatterns = [
    path("", respondent_views.home),
    re_path(r"^c/(?P<code>[^/]+)/?$", respondent_views.invitation),
    path("survey/", respondent_views.survey),
    path("withdraw/", respondent_views.withdraw),
    path("exit/", respondent_views.leave),
    path("today/", respondent_views.neutral),
    path("assets/<name>", respondent_views.asset),
    re_path(r"^staff/?$", dashboard.dashboard),
    path("staff/login/", accounts.sign_in),
    path("staff/logout/", accounts.sign_out),
    path("staff/password/", accounts.change_password),
    path("staff/coupons/", staff_views.seed_coupons),
    path("staff/review/", staff_views.review),
    path("staff/ledger/", staff_views.ledger),
    path("staff/settings/", staff_views.study_settings),
    path("staff/export/", staff_views.download),
    path("staff/audit/", staff_views.audit_log),
    path("staff/reception/", reception.reception),
    path("staff/people/", records.search),
    path("staff/people/<reference>/", records.record),
    path("staff/people/<reference>/interview/", interviews.interview),
    path("staff/people/<reference>/follow-up/", interviews.follow_up),
    path("staff/people/<reference>/pay/", records.pay),
    path("staff/people/<reference>/counsel/", records.counsel),
    path("staff/people/<reference>/correct/", corrections.correct),
    path("staff/people/<reference>/withdraw/", records.withdraw),
    path("staff/print/", printouts.printout),
    path("staff/laboratory/", laboratory.laboratory),
    path("staff/results/", laboratory.to_give_back),
]
handler404, handler500 = respondent_views.not_found, respondent_views.broken
