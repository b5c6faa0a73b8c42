import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("service", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="FormVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("file", models.CharField(max_length=40)),
                ("name", models.TextField()),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("xform", models.TextField()),
                ("attached", models.JSONField(default=dict)),
                ("workbook", models.BinaryField()),
                ("first_served", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.AddField(model_name="coupon", name="is_replacement", field=models.BooleanField(default=False)),
        migrations.AddField(
            model_name="respondent", name="changed_eligibility", field=models.BooleanField(default=False)
        ),
        migrations.AddField(model_name="respondent", name="offered", field=models.JSONField(default=dict)),
        migrations.AddField(
            model_name="respondent",
            name="reference_digest",
            field=models.CharField(db_index=True, default="", max_length=32),
        ),
        migrations.AddField(
            model_name="respondent",
            name="form_version",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="service.formversion"
            ),
        ),
    ]
