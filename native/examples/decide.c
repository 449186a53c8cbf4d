/* Trains a policy for reservoir.sof.json, and asks it what to do in a dry spring. */
#include <math.h>
#include <penstock.h>
#include <stdio.h>
#include <stdlib.h>

static void check(penstock_status status)
{
    if (status != PENSTOCK_OK) {
        fprintf(stderr, "%s\n", penstock_last_error());
        exit(EXIT_FAILURE);
    }
}

static int32_t show_progress(const penstock_progress *progress, void *stream)
{
    fprintf(stream, "Iteration %lld: bound %.2f\n", (long long)progress->iteration, progress->bound);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "Usage: decide reservoir.sof.json\n");
        return EXIT_FAILURE;
    }

    penstock_model *model;
    check(penstock_model_load(argv[1], NULL, &model));

    penstock_train_options options;
    check(penstock_train_options_init(&options, sizeof options));
    options.progress = show_progress;
    options.user_data = stdout;
    penstock_train_result result = {.struct_size = sizeof result};
    penstock_policy *policy;
    check(penstock_train(model, &options, &result, &policy));

    size_t spring, thermal;
    check(penstock_policy_index(policy, PENSTOCK_NODES, 0, "spring", &spring));
    check(penstock_policy_index(policy, PENSTOCK_VARIABLES, spring, "thermal", &thermal));

    penstock_controller *controller;
    check(penstock_controller_create(policy, &controller));
    double volume = 200, inflow_and_price[] = {0, 50}, variables[3];
    check(penstock_controller_decide(controller, spring, &volume, 1, inflow_and_price, 2, variables, 3, NULL));
    printf("The expected cost is %.2f. In a dry spring, burn %.0f.\n", result.bound, variables[thermal]);

    check(penstock_controller_free(controller));
    check(penstock_policy_free(policy));
    check(penstock_model_free(model));

    /* Fuel is cheapest in spring, so the best policy keeps all of its water. */
    return fabs(result.bound - 25000.0 / 3) < 1e-6 && fabs(variables[thermal] - 150) < 1e-6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
