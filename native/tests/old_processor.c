/* The library's front, compiled as if the processor lacked every instruction that it asks about. */
#define __builtin_cpu_supports(feature) 0
#define PENSTOCK_X86_LEVEL 3
#define PENSTOCK_VERSION "0.0.0"
#include "../src/penstock.c"

#include <string.h>

int main(void)
{
    penstock_model *model = NULL;
    int is_refused = penstock_model_load("any.sof.json", NULL, &model) == PENSTOCK_ERROR_PROCESSOR;
    return is_refused && strstr(penstock_last_error(), "AVX2") && strstr(penstock_last_error(), "x86-64-v2") ? 0 : 1;
}
