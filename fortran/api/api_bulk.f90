!> Bulk microphysics as f2py sees it. names and values hold a scheme, as gf_scheme_arguments lists it. A species is
!> given by its name. refusal is blank, or says why nothing was done.
module api_bulk
  use gf_kinds, only: wp
  implicit none
  private
  public :: catalogue_size, describe_water, describe_process, preset
  public :: rates_at_points, diagnose_points, melted_in_columns, invert_reflectivity, step_columns

contains

  !> How many entries a water array has, how many processes there are, and the largest cap on a fall speed [m s-1].
  subroutine catalogue_size(entries, process_count, speed_limit)
    use gf_bulk_catalogue, only: n_processes, n_water
    use gf_bulk_presets, only: fastest_fall
    integer, intent(out) :: entries, process_count
    real(wp), intent(out) :: speed_limit  ! [m s-1]

    entries = n_water
    process_count = n_processes
    speed_limit = fastest_fall
  end subroutine catalogue_size

  !> An entry of a water array, counted from 1: its symbol, its kind of water, and whether it is a number.
  subroutine describe_water(entry, symbol, name, is_number)
    use gf_bulk_catalogue, only: graupel, to_number, water_names, water_symbols
    integer, intent(in) :: entry
    character(len=16), intent(out) :: symbol, name
    logical, intent(out) :: is_number

    is_number = entry > graupel
    symbol = water_symbols(entry)
    name = water_names(merge(entry - to_number, entry, is_number))
  end subroutine describe_water

  !> A process, counted from 1 in the order of the tables of rates.
  subroutine describe_process(process, name, donor, receiver)
    use gf_bulk_catalogue, only: processes, water_names
    integer, intent(in) :: process
    character(len=16), intent(out) :: name, donor, receiver

    name = processes(process)%name
    donor = water_names(processes(process)%donor)
    receiver = water_names(processes(process)%receiver)
  end subroutine describe_process

  !> The parameters of a scheme of gf_bulk_presets. The options are those of its bulk_scheme, and negative if they are
  !> not given. Each species' name says whether it has two moments, and each process' whether it is on.
  !> A process' factor has its name and _factor.
  subroutine preset(name, version, names, nv, values, parameter_names, parameters, refusal)
    !f2py intent(hide) nv
    use gf_named_values, only: named_values_t
    use gf_scheme_arguments, only: write_scheme
    use gf_bulk_catalogue, only: cloud, graupel, n_processes, processes, water_names
    use gf_bulk_schemes, only: scheme_t
    use gf_bulk_presets, only: bulk_scheme
    character(len=*), intent(in) :: name, version, names
    integer, intent(in) :: nv
    real(wp), intent(in) :: values(nv)  ! [by name]
    character(len=8192), intent(out) :: parameter_names
    real(wp), intent(out) :: parameters(512)  ! as many are used as there are names [by name]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: options, found
    type(scheme_t) :: scheme
    character(len=:), allocatable :: fault
    integer, allocatable :: moments, two_moment(:)  ! an option that is not allocated is not present
    real(wp), allocatable :: droplet_number, plate_fraction
    integer :: predicted(cloud:graupel), wish(n_processes), i
    real(wp) :: factors(n_processes)
    logical :: gamma_rain, hail

    options = named_values_t(names, values)
    allocate (moments, droplet_number, plate_fraction)
    call options%get("moments", moments)
    call options%get("droplet_number", droplet_number)
    call options%get("plate_fraction", plate_fraction)
    call options%get("gamma_rain", gamma_rain)
    call options%get("hail", hail)
    do i = cloud, graupel
      call options%get(trim(water_names(i)), predicted(i))
    end do
    do i = 1, n_processes
      call options%get(trim(processes(i)%name), wish(i))
      call options%get(trim(processes(i)%name)//"_factor", factors(i))
    end do
    if (moments < 0) deallocate (moments)
    if (droplet_number < 0.0_wp) deallocate (droplet_number)
    if (plate_fraction < 0.0_wp) deallocate (plate_fraction)
    if (all(predicted >= 0)) two_moment = pack([(i, i=cloud, graupel)], predicted == 1)

    call bulk_scheme(name, scheme, fault, version, moments, two_moment, gamma_rain, hail, droplet_number, &
                     plate_fraction, on=pack([(i, i=1, n_processes)], wish == 1), &
                     off=pack([(i, i=1, n_processes)], wish == 0), scaled=[(i, i=1, n_processes)], factors=factors)
    call options%require(fault == "", fault)
    refusal = options%refusal
    call write_scheme(scheme, found)
    parameter_names = found%names
    parameters = 0.0_wp
    parameters(:size(found%values)) = found%values
  end subroutine preset

  !> The rates of the processes, as their formulae give them or, if limited, as a step would apply them.
  subroutine rates_at_points(names, nv, values, dt, limited, n, nw, np, p, rho, t, water, table, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, n, nw
    use gf_named_values, only: named_values_t
    use gf_scheme_arguments, only: read_scheme
    use gf_bulk_catalogue, only: block_from, n_processes, n_water, width
    use gf_bulk_schemes, only: scheme_t
    use gf_bulk_step, only: step_cells, unlimited_rates
    character(len=*), intent(in) :: names
    integer, intent(in) :: nv, n, nw, np
    logical, intent(in) :: limited
    real(wp), intent(in) :: values(nv)  ! [by name]
    real(wp), intent(in) :: dt                  ! [s]
    real(wp), intent(in) :: p(n), rho(n), t(n)  ! [Pa], of dry air [kg m-3], [K]
    real(wp), intent(in) :: water(n, nw)        ! every entry of describe_water [kg kg-1], [kg-1]
    real(wp), intent(out) :: table(n, np)       ! every process of describe_process [kg kg-1 s-1], [kg-1 s-1]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t) :: scheme
    real(wp) :: stepped_t(width), stepped_water(width, n_water), record(width, n_processes)
    integer :: first, i(width)

    settings = named_values_t(names, values)
    call read_scheme(settings, scheme)
    call settings%require(nw == n_water .and. np == n_processes, "the water or the rates do not fit the catalogue")
    refusal = settings%refusal
    if (.not. settings%complete) return
    do first = 1, n, width
      i = block_from(first, n)
      stepped_t = t(i)
      stepped_water = water(i, :)
      if (limited) then
        call step_cells(scheme, dt, p(i), rho(i), spread(0.0_wp, 1, width), stepped_t, stepped_water, record)
      else
        call unlimited_rates(scheme, dt, p(i), rho(i), stepped_t, stepped_water, record)
      end if
      table(first:i(width), :) = record(:i(width) - first + 1, :)
    end do
  end subroutine rates_at_points

  !> The distribution of one species, and what follows from it.
  subroutine diagnose_points(names, nv, values, species, n, nm, p, rho, t, q, n_per_kg, melted, number, lambda, &
                             mass_speed, number_speed, z, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, n, nm
    use gf_named_values, only: named_values_t
    use gf_scheme_arguments, only: read_scheme
    use gf_bulk_catalogue, only: block_from, species_named, width
    use gf_bulk_distributions, only: fit_population, mass_weighted_speed, number_weighted_speed, population_t
    use gf_bulk_schemes, only: log_density_ratio, scheme_t
    use gf_bulk_reflectivity, only: reflectivity_of
    character(len=*), intent(in) :: names, species
    integer, intent(in) :: nv, n, nm
    real(wp), intent(in) :: values(nv)  ! [by name]
    real(wp), intent(in) :: p(n), rho(n), t(n)               ! [Pa], of dry air [kg m-3], [K]
    real(wp), intent(in) :: q(n), n_per_kg(n)                ! [kg kg-1], [kg-1]
    real(wp), intent(in) :: melted(nm)                       ! for Blahak's bright band, or else empty [1]
    real(wp), intent(out) :: number(n), lambda(n)            ! [m-3], [m-1]
    real(wp), intent(out) :: mass_speed(n), number_speed(n)  ! mean fall speeds [m s-1]
    real(wp), intent(out) :: z(n)                            ! reflectivity [mm6 m-3]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t) :: scheme
    type(population_t) :: found
    integer :: s, first, i(width)

    settings = named_values_t(names, values)
    call read_scheme(settings, scheme)
    s = species_named(species)
    call settings%require(s > 0, "there is no species "//species)
    call settings%require(nm == 0 .or. nm == n, "the melted fractions do not fit the cells")
    refusal = settings%refusal
    if (.not. settings%complete) return
    do first = 1, n, width
      i = block_from(first, n)
      call fit_population(scheme%species(s), q(i), n_per_kg(i), rho(i), log_density_ratio(scheme, p(i), rho(i)), found)
      call keep(found%number, number)
      call keep(found%lambda, lambda)
      call keep(mass_weighted_speed(scheme%species(s), found), mass_speed)
      call keep(number_weighted_speed(scheme%species(s), found), number_speed)
      if (nm > 0) then
        call keep(reflectivity_of(scheme, s, found, t(i), melted(i)), z)
      else
        call keep(reflectivity_of(scheme, s, found, t(i)), z)
      end if
    end do

  contains

    subroutine keep(block, row)
      real(wp), intent(in) :: block(width)  ! [any]
      real(wp), intent(inout) :: row(n)  ! [any]
      row(first:i(width)) = block(:i(width) - first + 1)
    end subroutine keep
  end subroutine diagnose_points

  !> The melted share of snow or graupel, in columns from the ground up.
  subroutine melted_in_columns(nz, n, t, content, melted)
    !f2py threadsafe
    !f2py intent(hide) nz, n
    use gf_bulk_reflectivity, only: melted_fraction
    integer, intent(in) :: nz, n
    real(wp), intent(in) :: t(nz, n), content(nz, n)  ! [K], [kg m-3]
    real(wp), intent(out) :: melted(nz, n)            ! [1]
    integer :: i

    do i = 1, n
      melted(:, i) = melted_fraction(t(:, i), content(:, i))
    end do
  end subroutine melted_in_columns

  !> The content of one species that has a given reflectivity.
  subroutine invert_reflectivity(names, nv, values, species, n, z, t, content, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, n
    use gf_named_values, only: named_values_t
    use gf_scheme_arguments, only: read_scheme
    use gf_bulk_catalogue, only: block_from, species_named, width
    use gf_bulk_schemes, only: scheme_t
    use gf_bulk_reflectivity, only: content_for_reflectivity
    character(len=*), intent(in) :: names, species
    integer, intent(in) :: nv, n
    real(wp), intent(in) :: values(nv)  ! [by name]
    real(wp), intent(in) :: z(n), t(n)   ! [mm6 m-3], [K]
    real(wp), intent(out) :: content(n)  ! [kg m-3]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t) :: scheme
    real(wp) :: row(width)
    integer :: first, i(width)

    settings = named_values_t(names, values)
    call read_scheme(settings, scheme)
    call settings%require(species_named(species) > 0, "there is no species "//species)
    refusal = settings%refusal
    if (.not. settings%complete) return
    do first = 1, n, width
      i = block_from(first, n)
      row = content_for_reflectivity(scheme, species_named(species), z(i), t(i))
      content(first:i(width)) = row(:i(width) - first + 1)
    end do
  end subroutine invert_reflectivity

  !> Step n columns, as step_fields does. rates has np = 0 or every process.
  subroutine step_columns(names, nv, values, dt, n, nz, nq, np, thickness, p, rho, t, water, sedimentation, fallen, &
                          rates, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, n, nz, nq
    use gf_named_values, only: named_values_t
    use gf_scheme_arguments, only: read_scheme
    use gf_bulk_catalogue, only: n_processes
    use gf_bulk_schemes, only: scheme_t
    use gf_bulk_fields, only: step_fields
    character(len=*), intent(in) :: names
    integer, intent(in) :: nv, n, nz, nq, np
    real(wp), intent(in) :: values(nv)  ! [by name]
    real(wp), intent(in) :: dt, thickness(nz)    ! [s], [m]
    real(wp), intent(in) :: p(n, nz), rho(n, nz) ! [Pa], of dry air [kg m-3]
    real(wp), intent(inout) :: t(n, nz)          ! [K]
    real(wp), intent(inout) :: water(n, nz, nq)  ! the entries that the scheme carries [kg kg-1], [kg-1]
    logical, intent(in) :: sedimentation
    real(wp), intent(out) :: fallen(n)           ! [kg m-2]
    real(wp), intent(out) :: rates(n, nz, np)    ! [kg kg-1 s-1], [kg-1 s-1]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t) :: scheme

    settings = named_values_t(names, values)
    call read_scheme(settings, scheme)
    call settings%require(nq == count(scheme%carried), "the water does not fit the scheme")
    call settings%require(np == 0 .or. np == n_processes, "the rates do not fit the catalogue")
    refusal = settings%refusal
    if (.not. settings%complete) return
    if (np == 0) then
      call step_fields(scheme, dt, thickness, p, rho, t, water, fallen, sedimentation=sedimentation)
    else
      call step_fields(scheme, dt, thickness, p, rho, t, water, fallen, rates=rates, sedimentation=sedimentation)
    end if
  end subroutine step_columns
end module api_bulk
