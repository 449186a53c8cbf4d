#Requires -Version 7
<#
.SYNOPSIS
Builds, tests, benchmarks or packs Penstock, in the Release configuration.

.DESCRIPTION
The first argument is the task: build (the default), test, bench or pack. Further arguments go to the task's command.
Packages are written to artifacts/packages. Without PowerShell, run 'dotnet tool restore' once and use 'dotnet pwsh'.

.EXAMPLE
dotnet pwsh build.ps1 test --filter Simplex

.EXAMPLE
dotnet pwsh build.ps1 bench latency
#>

# There is no param block, because PowerShell would then take options such as -v for its own.
$task = $args.Count ? $args[0] : 'build'
$rest = @($args | Select-Object -Skip 1)
$ErrorActionPreference = 'Stop'
$solution = Join-Path $PSScriptRoot 'Engine.sln'

$tasks = [ordered]@{
    build = 'build', $solution, '-c', 'Release'
    test  = 'test', $solution, '-c', 'Release'
    bench = 'run', '--project', (Join-Path $PSScriptRoot 'bench/Penstock.Bench'), '-c', 'Release', '--'
    pack  = 'pack', $solution, '-c', 'Release', '-o', (Join-Path $PSScriptRoot 'artifacts/packages')
}
if (-not $tasks.Contains("$task")) {
    [Console]::Error.WriteLine("There is no task '$task'. Choose one of: $($tasks.Keys -join ', ').")
    exit 2
}

$command = $tasks["$task"] + $rest
dotnet @command
exit $LASTEXITCODE
