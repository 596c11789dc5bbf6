"""Write the synthetic clinic files. Run it in this folder."""

import numpy as np
import pandas as pd

SITES, PATIENTS, VISITS = ["Graz", "Leeds", "Porto", "Turku"], 16, 5

rng, rows = np.random.default_rng(1), []
for number in range(len(SITES) * PATIENTS):
    arm = ["drug", "placebo"][number % 2]
    date = pd.Timestamp("2025-01-06") + pd.Timedelta(days=rng.integers(60))
    start, slope = rng.normal(1.6, 0.35), rng.normal(-0.1 if arm == "drug" else 0.03, 0.04)
    for visit in range(VISITS):
        rows.append(
            {
                "id": f"P{number + 1:02}",
                "site": SITES[number % 8 // 2],
                "patient": number // 8 * 2 + number % 2 + 1,
                "arm": arm,
                "visit": visit + 1,
                "date": date.date(),
                "level": round(np.exp(start + slope * visit + rng.normal(0, 0.05)), 2),
            }
        )
        date += pd.Timedelta(days=rng.integers(24, 36))
table = pd.DataFrame(rows)

# P01 and P02 have two visits to come, and the last three patients are new. Two values are planted.
coming = table["id"].isin(["P01", "P02"]) & (table["visit"] > 3)
new = table["id"] > "P61"
table.loc[(table["id"] == "P02") & (table["visit"] == 4), "level"] = 9.8
table.loc[(table["id"] == "P63") & (table["visit"] == 5), "level"] = 14.2
known, columns = table[~coming & ~new], ["id", "arm", "visit", "date", "level"]

known.to_csv("clinic.csv", index=False)
table.loc[coming, columns].to_csv("clinic_next.csv", index=False)
table.loc[new, columns].to_csv("clinic_newcomers.csv", index=False)
wide = known.pivot_table(index=["id", "arm"], columns="visit", values="level")
wide.add_prefix("level_").to_csv("clinic_wide.csv")
assay = known[["id", "level"]].assign(
    level=known["level"].astype(str).mask(known["level"] < 3, "<3")
)
assay.to_csv("clinic_limit.csv", index=False)
plan = known.loc[known["visit"].isin([1, VISITS]), ["arm", "visit"]].drop_duplicates()
plan.sort_values(["arm", "visit"]).to_csv("clinic_plan.csv", index=False)

# A smaller study, still under way: six patients joined late, and one latest value is planted.
rng, rows = np.random.default_rng(2), []
for number, n_visits in enumerate([8] * 12 + [6, 6, 5, 5, 4, 4]):
    start, slope = rng.normal(1.6, 0.3), rng.normal(-0.03, 0.02)
    for visit in range(n_visits):
        date = pd.Timestamp("2025-03-03") + pd.Timedelta(weeks=8 - n_visits + visit)
        level = round(np.exp(start + slope * visit + rng.normal(0, 0.04)), 2)
        rows.append({"id": f"P{number + 1:02}", "date": date.date(), "level": level})
weekly = pd.DataFrame(rows)
weekly.loc[weekly.index[weekly["id"] == "P14"][-1], "level"] *= 1.5
weekly.round(2).to_csv("clinic_weekly.csv", index=False)
