import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import hiddenpop.collect.service.models


class Migration(migrations.Migration):
    dependencies = [("service", "0002_form_versions")]

    operations = [
        migrations.AddField(model_name="coupon", name="presented", field=models.DateTimeField(null=True)),
        migrations.AddField(
            model_name="coupon", name="site", field=models.CharField(blank=True, default="", max_length=60)
        ),
        migrations.AddField(
            model_name="respondent", name="interviewer", field=models.CharField(blank=True, default="", max_length=60)
        ),
        migrations.AddField(model_name="respondent", name="reason", field=models.TextField(blank=True, default="")),
        migrations.AddField(
            model_name="respondent", name="received_by", field=models.CharField(blank=True, default="", max_length=60)
        ),
        migrations.AddField(
            model_name="respondent", name="repeated_identifier", field=models.BooleanField(default=False)
        ),
        migrations.AddField(
            model_name="respondent", name="site", field=models.CharField(blank=True, default="", max_length=60)
        ),
        migrations.AddField(
            model_name="respondent",
            name="visitor_digest",
            field=models.CharField(db_index=True, default="", max_length=32),
        ),
        migrations.AddField(
            model_name="staff", name="site", field=models.CharField(blank=True, default="", max_length=60)
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("who", models.CharField(max_length=60)),
                ("when", models.DateTimeField(default=django.utils.timezone.now)),
                ("column", models.TextField()),
                ("old", models.TextField()),
                ("new", models.TextField()),
                ("reason", models.TextField()),
                (
                    "respondent",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="corrections", to="service.respondent"
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="FollowUp",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("status", models.CharField(db_index=True, default="answering", max_length=12)),
                ("language", models.CharField(max_length=100)),
                ("nonce", models.CharField(default=hiddenpop.collect.service.models.nonce, max_length=32)),
                ("answers", models.JSONField(default=dict)),
                ("passed", models.JSONField(default=list)),
                ("record", models.JSONField(default=dict)),
                ("offered", models.JSONField(default=dict)),
                ("started", models.DateTimeField(default=django.utils.timezone.now)),
                ("last_seen", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished", models.DateTimeField(null=True)),
                ("interviewer", models.CharField(blank=True, default="", max_length=60)),
                (
                    "form_version",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="service.formversion",
                    ),
                ),
                (
                    "respondent",
                    models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, to="service.respondent"),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Referral",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("who", models.CharField(max_length=60)),
                ("when", models.DateTimeField(default=django.utils.timezone.now)),
                ("service", models.TextField()),
                (
                    "respondent",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="referrals", to="service.respondent"
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Specimen",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.CharField(max_length=12, unique=True)),
                ("site", models.CharField(max_length=60)),
                (
                    "respondent",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, to="service.respondent"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("who", models.CharField(max_length=60)),
                ("when", models.DateTimeField(default=django.utils.timezone.now)),
                ("test", models.TextField()),
                ("value", models.TextField()),
                ("given_back", models.DateTimeField(null=True)),
                ("given_by", models.CharField(blank=True, max_length=60)),
                (
                    "specimen",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="results", to="service.specimen"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("specimen", "test"), name="one_result_of_each_test")]
            },
        ),
    ]
