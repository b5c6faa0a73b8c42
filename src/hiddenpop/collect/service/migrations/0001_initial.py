import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import hiddenpop.collect.service.models


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Staff",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                ("username", models.CharField(max_length=60, unique=True)),
                ("role", models.CharField(max_length=20)),
                ("is_active", models.BooleanField(default=True)),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("when", models.DateTimeField(default=django.utils.timezone.now)),
                ("who", models.CharField(max_length=60)),
                ("what", models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name="Coupon",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("nonce", models.CharField(max_length=32)),
                ("digest", models.CharField(max_length=32, unique=True)),
                ("expires", models.DateTimeField()),
                ("void", models.BooleanField(default=False)),
                ("emails", models.PositiveIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="Failure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("bucket", models.CharField(db_index=True, max_length=32)),
                ("when", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Study",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("seal", models.CharField(max_length=32)),
                ("address", models.CharField(default="http://127.0.0.1:8000", max_length=200)),
                (
                    "coupons",
                    models.PositiveIntegerField(
                        default=4,
                        validators=[django.core.validators.MaxValueValidator(10)],
                        verbose_name="Invitations for each respondent",
                    ),
                ),
                (
                    "expiry_days",
                    models.PositiveIntegerField(
                        default=28,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(3650),
                        ],
                        verbose_name="Days until a new invitation expires",
                    ),
                ),
                (
                    "target_size",
                    models.PositiveIntegerField(blank=True, null=True, verbose_name="Target size (blank for none)"),
                ),
                (
                    "last_wave",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="Last wave (blank for none; seeds are wave 0)"
                    ),
                ),
                (
                    "fast_minutes",
                    models.PositiveIntegerField(
                        default=3, verbose_name="Review those who finish in fewer minutes than"
                    ),
                ),
                ("reward_taking_part", models.PositiveIntegerField(default=0, verbose_name="Reward for taking part")),
                ("reward_recruiting", models.PositiveIntegerField(default=0, verbose_name="Reward for each recruit")),
                ("currency", models.CharField(blank=True, max_length=10)),
                ("closed", models.BooleanField(default=False, verbose_name="Close the study")),
            ],
        ),
        migrations.CreateModel(
            name="Letter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("encrypted", models.TextField()),
                ("due", models.DateTimeField(default=django.utils.timezone.now)),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("coupon", models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to="service.coupon")),
            ],
        ),
        migrations.CreateModel(
            name="Respondent",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("wave", models.PositiveIntegerField()),
                ("status", models.CharField(db_index=True, default="answering", max_length=12)),
                ("language", models.CharField(max_length=100)),
                ("nonce", models.CharField(default=hiddenpop.collect.service.models.nonce, max_length=32)),
                ("code_digest", models.CharField(max_length=32, unique=True)),
                ("browser_digest", models.CharField(db_index=True, max_length=32)),
                ("ip_code", models.CharField(db_index=True, max_length=32)),
                ("answers", models.JSONField(default=dict)),
                ("passed", models.JSONField(default=list)),
                ("record", models.JSONField(default=dict)),
                ("started", models.DateTimeField(default=django.utils.timezone.now)),
                ("last_seen", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished", models.DateTimeField(null=True)),
                ("repeated_contact", models.BooleanField(default=False)),
                ("repeated_ip", models.BooleanField(default=False)),
                ("fast", models.BooleanField(default=False)),
                ("review", models.CharField(blank=True, max_length=10)),
                (
                    "recruiter",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recruits",
                        to="service.respondent",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="coupon",
            name="holder",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="coupon", to="service.respondent"
            ),
        ),
        migrations.AddField(
            model_name="coupon",
            name="issuer",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="issued", to="service.respondent"
            ),
        ),
        migrations.CreateModel(
            name="Contact",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("encrypted", models.TextField()),
                ("fingerprint", models.CharField(db_index=True, max_length=32)),
                (
                    "respondent",
                    models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, to="service.respondent"),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Reward",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=12)),
                ("amount", models.PositiveIntegerField()),
                ("paid", models.DateTimeField(null=True)),
                (
                    "earner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="rewards", to="service.respondent"
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="service.respondent"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("kind", "source"), name="one_reward_of_each_kind")]
            },
        ),
    ]
