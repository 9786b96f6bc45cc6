"""What each setting means, in a sentence for whoever edits it. A test keeps the list complete."""

MEANINGS = {
    "format": "The version of this file's layout. Leave it as it is.",
    "name": "The study's name, on every page and in every message.",
    "simulated": "True marks pages, messages and exports as not from real people.",
    "blinded": "While true, only the statistician sees who is in which arm.",
    "endpoint.measure": (
        "The angle that the study compares: rom_deg is the published one, rom_calibrated_deg is "
        "corrected for cadence and tremor, and stride_rom_deg also holds for very small swings."
    ),
    "endpoint.gait": (
        "filtered counts only walking in which the arm does nothing else. unfiltered counts all."
    ),
    "endpoint.bouts": "Compare only short or only long walks. With auto, armswing chooses.",
    "endpoints": (
        "Further endpoints, each with a code, a measure, a statistic and a class of bouts, or a "
        "preset. The first is the primary one."
    ),
    "events.own": "The study's own kinds of event, in lower case with _ between words.",
    "events.censor": "From the first of these events, a person's values leave the progression.",
    "enrolment.target": "How many people the study means to enrol.",
    "enrolment.site_targets": "The same for each site, by its name.",
    "visits.baseline": "The first and last study day of the baseline, such as [-14, -1].",
    "visits.windows": "Each visit's name, with its first and last day. Randomisation is on day 1.",
    "validity.daytime_from": "The local time from which wear is counted.",
    "validity.daytime_to": "The local time until which wear is counted.",
    "validity.min_worn_hours": "A day counts only with this many hours of wear in the daytime.",
    "validity.min_free_swing_s": (
        "A day counts only with this many seconds of walking with the arm swinging freely."
    ),
    "validity.week_min_worn_days": "A week counts only with this many days of enough wear.",
    "validity.week_min_swing_days": "A week counts only with this many days of enough walking.",
    "doses.pre_min": "The minutes around a dose in which it is not yet working: [from, to].",
    "doses.post_min": "The minutes after a dose in which it should work best.",
    "doses.late_min": "The minutes after a dose in which it may be wearing off.",
    "doses.min_bouts": "One of these windows gives a value only with this many walks.",
    "doses.min_swings": "One of these windows gives a value only with this many swings.",
    "doses.drugs": "The drugs whose doses count. Left out, all but common unrelated ones do.",
    "doses.measure": "The angle in which the response to a dose is estimated.",
    "alerts.response": "Raise an alert when the response to medication changes in size.",
    "alerts.wearing_off": "Raise an alert when a dose wears off earlier or later than it did.",
    "alerts.arm_swing": "Raise an alert when arm swing as a whole shifts.",
    "alerts.silent_hours": "Raise an alert when a watch has sent nothing for this many hours.",
    "alerts.min_worn_days": "Raise an alert when fewer of the last seven days had enough wear.",
    "alerts.low_reporting": "Raise an alert when someone stops reporting their prescribed doses.",
    "alerts.min_reported_percent": "It is raised below this share of the last week's doses.",
    "alerts.rule.baseline_min_days": "Change alerts begin after this many days with data.",
    "alerts.rule.baseline_max_days": "The baseline holds at most this many days with data.",
    "alerts.rule.threshold": "How sure a change must be. Higher gives fewer and later alerts.",
    "alerts.rule.correlation": (
        "How alike two days in a row are taken to be, from 0 to 0.9. Higher gives fewer alerts."
    ),
    "alerts.rule.min_change_deg": "A change of fewer degrees raises no alert.",
    "alerts.rule.min_change_percent": "Nor does one of a smaller share of the usual response.",
    "alerts.rule.min_change_min": "Nor does a change of fewer minutes in wearing off.",
    "alerts.rule.min_arm_swing_percent": "Nor does a smaller change in arm swing as a whole.",
    "inbox.settle_minutes": "A delivered file is taken once it has not changed for this long.",
    "inbox.paths": "How a delivered file's path names its watch. The first that matches counts.",
    "inbox.ignore": "Patterns of delivered files that are no recordings.",
    "inbox.devices": "Who had the device of each serial number, on which wrist, and when.",
    "delivery.webhook_url": "The address of a system that is told of every alert.",
    "delivery.emails": "The e-mail addresses that get every alert.",
    "delivery.site_emails": "For each site's name, the addresses that get that site's alerts.",
    "models.gait": "A stored classifier that finds walking. Left out, the published one does.",
    "models.arm_activity": "The same for finding other activity of the arm while walking.",
    "access.require_reason": "Refuse any change by staff that comes without a reason.",
    "access.smallest_group": "Cohort figures are withheld for a group of fewer people.",
    "access.hide_values_from": "Who sees no measurement while blinded: sponsors, sites or both.",
    "access.export_samples": "The roles that may take raw signals out of the study.",
}
