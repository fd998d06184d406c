"""`fundkeel pension`."""

from fundkeel import retirement
from fundkeel.jobs.careers import table_of
from fundkeel.jobs.workspace import Workspace
from fundkeel.options.pension import PensionOptions


def run(options: PensionOptions, workspace: Workspace) -> retirement.Pension:
    return retirement.pension(
        monthly_salary=options.monthly_salary,
        contribution_rate=options.contribution_rate,
        annual_return=options.annual_return,
        table=table_of(options, workspace),
        start_age=options.start_age,
        retire_age=options.retire_age,
        salary_growth=options.salary_growth,
        annuity_rate=options.annuity_rate,
        longevity_age=options.longevity_age,
        expense_load=options.expense_load,
        balance=options.balance,
        fee=options.fee,
    )
