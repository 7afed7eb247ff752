"""From a survey's table of interviews and deaths to the pairs of interviews that are fitted.

The first files read the table, for a cross-section as for a panel:

1. `codebook` holds what the user says of its columns and codes.
2. `survey_columns` finds those columns and reads ages, sexes, dates and covariates from them.
3. `times` tells what unit dates count, and whether ages or dates are only whole years.
4. `subset` tells which rows meet the user's conditions.
5. `state_labels` turns each row's label into the states that the person may be in.
6. `persons` puts these together, as `Persons`.

The others follow each person through time:

7. `ordering` sorts their rows, and leaves out those that cannot be right.
8. `gaps` measures the years from one row to the next.
9. `deaths` works out when each death may have happened.
10. `pairs` puts these together, as `Pairs`.
11. `moves` says which moves between states are allowed, and which the pairs show.
12. `clusters` says how the persons were sampled, for the standard errors.
"""
