# Compiles src/Penstock.Native ahead of time. Defines the imported library penstock_engine and these variables:
#   engine_files        the engine and HiGHS, which belong side by side
#   engine_destination  where they are installed
find_program(DOTNET_EXECUTABLE dotnet REQUIRED DOC "The .NET 10 SDK's driver")

# Compiled code cannot adapt to the processor as the JIT does, and the compiler's own default stops at 128-bit vectors.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    set(architecture x64)
    set(instruction_sets x86-64-v3 x86-64-v2 x86-64-v4)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64|ARM64)$")
    set(architecture arm64)
    set(instruction_sets armv8-a)
else()
    message(FATAL_ERROR "Penstock builds for x86-64 and Arm64, not for ${CMAKE_SYSTEM_PROCESSOR}.")
endif()
list(GET instruction_sets 0 default_set)
set(PENSTOCK_INSTRUCTION_SET ${default_set} CACHE STRING "The oldest processor that the library runs on")
set_property(CACHE PENSTOCK_INSTRUCTION_SET PROPERTY STRINGS ${instruction_sets})
if(NOT PENSTOCK_INSTRUCTION_SET IN_LIST instruction_sets)
    list(JOIN instruction_sets ", " choices)
    message(FATAL_ERROR "PENSTOCK_INSTRUCTION_SET is '${PENSTOCK_INSTRUCTION_SET}'. Choose one of: ${choices}.")
endif()

# A folder of their own keeps this HiGHS from replacing the system's. Windows has no run path, so there they join the programs.
set(work "${PROJECT_BINARY_DIR}/dotnet")
set(engine_folder "${PROJECT_BINARY_DIR}/penstock")
set(engine_destination "${CMAKE_INSTALL_LIBDIR}/penstock")
if(WIN32)
    set(system win)
    set(names Penstock.Native.dll libhighs.1.dll)
    set(engine_folder "${PROJECT_BINARY_DIR}/bin")
    set(engine_destination "${CMAKE_INSTALL_BINDIR}")
elseif(APPLE)
    set(system osx)
    set(names Penstock.Native.dylib libhighs.1.dylib)
else()
    set(system linux)
    set(names Penstock.Native.so libhighs.so.1)
endif()
list(TRANSFORM names PREPEND "${work}/published/" OUTPUT_VARIABLE published_files)
list(TRANSFORM names PREPEND "${engine_folder}/" OUTPUT_VARIABLE engine_files)
list(GET names 0 engine_name)
add_library(penstock_engine SHARED IMPORTED)
set_target_properties(penstock_engine PROPERTIES IMPORTED_LOCATION "${engine_folder}/${engine_name}")
set(outputs ${engine_files})
if(WIN32)
    set_target_properties(penstock_engine PROPERTIES IMPORTED_IMPLIB "${work}/native/Penstock.Native.lib")
    list(APPEND outputs "${work}/native/Penstock.Native.lib")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${repository}"
    "${repository}/src/Penstock/*.cs" "${repository}/src/Penstock.Native/*.cs")
list(FILTER sources EXCLUDE REGEX "/(bin|obj)/")
list(APPEND sources Directory.Build.props Directory.Build.targets Directory.Packages.props
    src/Penstock/Penstock.csproj src/Penstock/Highs.targets src/Penstock.Native/Penstock.Native.csproj)
list(TRANSFORM sources PREPEND "${repository}/")

add_custom_command(
    OUTPUT ${outputs}
    COMMAND "${DOTNET_EXECUTABLE}" publish src/Penstock.Native -c Release -r ${system}-${architecture} --nologo
        --artifacts-path "${work}" -o "${work}/published" "-p:NativeOutputPath=${work}/native/"
        -p:IlcInstructionSet=${PENSTOCK_INSTRUCTION_SET} -p:RunAnalyzers=false
    COMMAND "${CMAKE_COMMAND}" -E make_directory "${engine_folder}"
    COMMAND "${CMAKE_COMMAND}" -E copy ${published_files} "${engine_folder}"
    DEPENDS ${sources}
    WORKING_DIRECTORY "${repository}"
    COMMENT "Compiling the engine for ${PENSTOCK_INSTRUCTION_SET}"
    VERBATIM)
add_custom_target(penstock_publish DEPENDS ${outputs})
add_dependencies(penstock_engine penstock_publish)
