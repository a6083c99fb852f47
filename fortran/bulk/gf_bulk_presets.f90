!> The published schemes, by name. Their parameters stand here alone: Python asks for them too.
!>
!>     call bulk_scheme("morrison", scheme, fault)
!>     call bulk_scheme("rutledge_hobbs", scheme, fault, hail=.true., off=[pwacs])
!>     call bulk_scheme("kessler", scheme, fault, scaled=[prevp], factors=[0.5_wp])
!>
!> The scheme is then ready for step_fields of gf_bulk_fields. Each preset lists only what differs from the defaults
!> of scheme_t and species_t, where the units are.
module gf_bulk_presets
  use gf_kinds, only: wp
  use gf_constants, only: pi, rho_water
  use gf_bulk_catalogue, only: cloud, graupel, ice, ncact, ngacr, ngshr, nrbrk, pcond, pconv, pgaci, pgacs, pgfr, &
                               pgshr, piacw, pifr, pimul_graupel, pimul_snow, pracs, psaut, psfi, psfw, psshr, rain, &
                               snow
  use gf_bulk_distributions, only: species_t
  use gf_bulk_schemes, only: prepare_scheme, scheme_t
  implicit none
  private
  public :: bulk_scheme

  !> No cap in practice, and a bound on the substeps of sedimentation [m s-1].
  real(wp), parameter, public :: fastest_fall = 100.0_wp
  real(wp), parameter :: crystal_density = 500.0_wp  ! Reisner et al. (1998) [kg m-3]

contains

  !> A scheme. fault is empty, or says why there is none.
  pure subroutine bulk_scheme(name, scheme, fault, version, moments, two_moment, gamma_rain, hail, droplet_number, &
                              plate_fraction, on, off, scaled, factors)
    character(len=*), intent(in) :: name               ! morrison, rutledge_hobbs, lin or kessler
    type(scheme_t), intent(out) :: scheme
    character(len=:), allocatable, intent(out) :: fault
    character(len=*), intent(in), optional :: version  ! paper or, of morrison, revised or cm1
    integer, intent(in), optional :: moments           ! of morrison's rain, snow and graupel: 1, or 2 by default
    integer, intent(in), optional :: two_moment(:)     ! in place of moments: the species whose number is predicted
    logical, intent(in), optional :: gamma_rain        ! one-moment rain after Willis (1984)
    logical, intent(in), optional :: hail              ! in place of graupel
    real(wp), intent(in), optional :: droplet_number   ! [m-3]
    real(wp), intent(in), optional :: plate_fraction   ! lin's ice falls as graupel at 0, as plates at 1 [1]
    integer, intent(in), optional :: on(:), off(:)     ! processes, by the enumerators of gf_bulk_catalogue
    integer, intent(in), optional :: scaled(:)         ! processes whose rates are multiplied,
    real(wp), intent(in), optional :: factors(:)       ! and by what; 0 is off [1]

    fault = ""
    scheme%species(cloud)%number = 250.0e6_wp  ! continental cloud, as in CM1
    scheme%enabled([nrbrk, ngacr, ngshr]) = .false.
    select case (name)
    case ("rutledge_hobbs")
      call rutledge_hobbs(scheme)
    case ("lin")
      call lin(scheme)
    case ("kessler")
      call kessler(scheme)
    case ("morrison")
      call morrison(scheme)
    case default
      fault = "scheme '"//name//"' is none of morrison, rutledge_hobbs, lin and kessler"
      return
    end select

    call choose_moments(name, scheme, fault, moments, two_moment)
    if (chosen(gamma_rain)) then
      if (scheme%species(rain)%two_moment) fault = "gamma rain is a one-moment distribution; set moments = 1"
      call willis_rain(scheme%species(rain))
    end if
    if (chosen(hail)) then
      if (.not. scheme%carried(graupel)) fault = "scheme '"//name//"' has no graupel to turn into hail"
      call make_hail(scheme)
    end if
    if (present(version)) then
      if (version == "revised" .and. name == "morrison") then
        call revise_morrison(scheme)
      else if (version == "cm1" .and. name == "morrison") then
        call as_in_cm1(scheme)
      else if (version /= "paper") then
        fault = "scheme '"//name//"' has no version '"//version//"'; scheme 'morrison' has 'revised' and 'cm1'"
      end if
    end if
    if (present(plate_fraction)) then
      if (name /= "lin") fault = "plate_fraction has no effect in scheme '"//name//"'; it is for scheme 'lin'"
      call blend_into_plates(scheme%species(snow), plate_fraction)
    end if
    if (present(droplet_number)) scheme%species(cloud)%number = droplet_number
    call martin_droplets(scheme%species(cloud))
    if (present(on)) scheme%enabled(on) = .true.
    if (present(off)) scheme%enabled(off) = .false.
    if (present(scaled) .neqv. present(factors)) fault = "scaled and factors must be given together"
    if (present(scaled) .and. present(factors)) call scale_processes(scheme, fault, scaled, factors)
    ! With breakup the bound on lambda no longer has to stand for it, and is CM1's.
    if (scheme%enabled(nrbrk) .and. scheme%species(rain)%two_moment) scheme%species(rain)%max_inv_lambda = 2.8e-3_wp
    call prepare_scheme(scheme)
  end subroutine bulk_scheme

  !> The saturation adjustment and the activation that goes with it set a state, and have no rate to multiply.
  pure subroutine scale_processes(scheme, fault, scaled, factors)
    type(scheme_t), intent(inout) :: scheme
    character(len=:), allocatable, intent(inout) :: fault
    integer, intent(in) :: scaled(:)
    real(wp), intent(in) :: factors(:)  ! [1]

    if (size(scaled) /= size(factors) .or. .not. all(factors >= 0.0_wp)) then
      fault = "each scaled process needs one factor, of 0 or more"
      return
    end if
    scheme%factor(scaled) = factors
    scheme%enabled = scheme%enabled .and. scheme%factor > 0.0_wp
    if (any(scheme%factor([pcond, ncact]) > 0.0_wp .and. abs(scheme%factor([pcond, ncact]) - 1.0_wp) > 0.0_wp)) then
      fault = "pcond and ncact adjust the air at once, and have no rate to scale; they can only be on or off"
    end if
  end subroutine scale_processes

  pure logical function chosen(option)
    logical, intent(in), optional :: option

    chosen = .false.
    if (present(option)) chosen = option
  end function chosen

  !> Morrison's one-moment scheme (his section 2b) keeps the numbers of cloud and cloud ice.
  pure subroutine choose_moments(name, scheme, fault, moments, two_moment)
    character(len=*), intent(in) :: name
    type(scheme_t), intent(inout) :: scheme
    character(len=:), allocatable, intent(inout) :: fault
    integer, intent(in), optional :: moments, two_moment(:)

    scheme%species%two_moment = name == "morrison"
    if (present(moments)) then
      scheme%species([rain, snow, graupel])%two_moment = moments == 2
      if (moments /= 1 .and. moments /= 2) fault = "moments must be 1 or 2"
    end if
    if (present(two_moment)) then
      scheme%species%two_moment = .false.
      scheme%species(two_moment)%two_moment = .true.
    end if
    scheme%resolved_ice = scheme%species(ice)%two_moment
    if (any(scheme%species%two_moment) .and. name /= "morrison") then
      fault = "scheme '"//name//"' has one moment; two are for scheme 'morrison'"
    end if
    if (present(moments) .and. present(two_moment)) fault = "give moments or two_moment, not both"
  end subroutine choose_moments

  !> Rutledge and Hobbs (1983, 1984), as the rainband thesis uses them. Fall speeds go as (p0/p)^0.4.
  pure subroutine rutledge_hobbs(scheme)
    type(scheme_t), intent(inout) :: scheme

    scheme%species(rain) = species_t(n0=8.0e6_wp, a_linear=3.0e3_wp, &
                                     a=[-0.267_wp, 5.15e3_wp, -1.0225e6_wp, 7.55e7_wp])  ! eq. 3.15
    scheme%species(ice) = crystals(6.0e-12_wp)
    scheme%species(snow) = species_t(density=100.0_wp, n0=4.0e6_wp, capacity=2.0_wp/pi, f1=0.65_wp, f2=0.44_wp)
    scheme%species(graupel) = species_t(density=400.0_wp, n0=4.0e6_wp)
    call set_fall_speed(scheme%species(snow), a=1.139_wp, b=0.11_wp)
    call set_fall_speed(scheme%species(graupel), a=19.3_wp, b=0.37_wp)
    scheme%species([rain, snow, graupel])%density_power = 0.4_wp
    scheme%species([rain, snow, graupel])%max_speed = fastest_fall
    scheme%rain_snow_efficiency = 0.4_wp  ! the thesis gives no value: this is that of the scheme in COAMPS
    scheme%enabled([pimul_snow, pimul_graupel, psaut, piacw, pifr, pgfr]) = .false.
  end subroutine rutledge_hobbs

  !> Lin et al. (1983), as in Braun and Houze (1994, section 3 and appendix A). Their precipitating ice is held as
  !> snow, by its melted diameter (Potter 1991), and its fall speed does not grow in thin air.
  pure subroutine lin(scheme)
    type(scheme_t), intent(inout) :: scheme

    scheme%species(rain) = species_t(n0=8.0e6_wp, density_power=0.5_wp, max_speed=fastest_fall)
    scheme%species(ice) = crystals(4.19e-13_wp)
    scheme%species(snow) = species_t(density=rho_water, n0=4.0e6_wp, max_speed=fastest_fall)
    call set_fall_speed(scheme%species(rain), a=842.0_wp, b=0.8_wp)
    call blend_into_plates(scheme%species(snow), 0.0_wp)
    scheme%species(graupel)%density = 400.0_wp
    scheme%carried(graupel) = .false.
    scheme%rho0 = 1.2_wp
    scheme%sticking_efficiency = 1.0_wp
    scheme%sticking_decay = 0.025_wp
    scheme%latent_melting = .true.
    scheme%ice_dielectric = 0.213_wp  ! Braun and Houze eq. 4
    scheme%enabled([pimul_snow, pimul_graupel, pconv, piacw, pifr, pracs]) = .false.
  end subroutine lin

  !> Kessler (1969): no ice.
  pure subroutine kessler(scheme)
    type(scheme_t), intent(inout) :: scheme

    call lin(scheme)
    scheme%carried([ice, snow]) = .false.
    scheme%species(rain)%n0 = 1.0e7_wp
    call set_fall_speed(scheme%species(rain), a=130.0_wp, b=0.5_wp)
    scheme%autoconversion_threshold = 1.0e-3_wp
  end subroutine kessler

  !> Morrison et al. (2009), after Morrison et al. (2005) and Reisner et al. (1998). The intercepts are Table 1's, and
  !> the bound on rain's lambda stands for breakup. The paper does not give the droplets' number or the other bounds:
  !> they are those of WRF's scheme when it was submitted.
  pure subroutine morrison(scheme)
    type(scheme_t), intent(inout) :: scheme

    scheme%species(cloud) = species_t(number=100.0e6_wp, max_speed=fastest_fall)
    scheme%species(rain) = species_t(n0=1.0e7_wp, f2=0.308_wp, density_power=0.54_wp, max_speed=9.1_wp, &
                                     min_inv_lambda=20.0e-6_wp, max_inv_lambda=500.0e-6_wp)
    scheme%species(ice) = crystals(6.0e-12_wp)
    associate (cloud_ice => scheme%species(ice))
      cloud_ice%f1 = 1.0_wp
      cloud_ice%f2 = 0.0_wp
      cloud_ice%density_power = 0.35_wp
      cloud_ice%max_speed = 1.2_wp
      cloud_ice%max_inv_lambda = 350.0e-6_wp
    end associate
    scheme%species(snow) = species_t(density=100.0_wp, n0=2.0e7_wp, f1=0.86_wp, f2=0.28_wp, density_power=0.54_wp, &
                                     max_speed=1.2_wp, min_inv_lambda=10.0e-6_wp, max_inv_lambda=2.0e-3_wp)
    scheme%species(graupel) = species_t(density=400.0_wp, n0=4.0e6_wp, f1=0.86_wp, f2=0.28_wp, density_power=0.54_wp, &
                                        max_speed=20.0_wp, min_inv_lambda=20.0e-6_wp, max_inv_lambda=2.0e-3_wp)
    call set_fall_speed(scheme%species(cloud), a=3.0e7_wp, b=2.0_wp)
    call set_fall_speed(scheme%species(rain), a=842.0_wp, b=0.8_wp)
    call set_fall_speed(scheme%species(ice), a=700.0_wp, b=1.0_wp)
    call set_fall_speed(scheme%species(snow), a=11.72_wp, b=0.41_wp)
    call set_fall_speed(scheme%species(graupel), a=19.3_wp, b=0.37_wp)
    scheme%rho0 = 1.084_wp  ! at 850 hPa and 0 C
    scheme%khairoutdinov_kogan = .true.
    scheme%riming_efficiency = 0.7_wp
    scheme%mizuno_speeds = .true.
    scheme%reisner_graupel = .true.
    scheme%enabled([psfi, psfw, psaut, pgaci, pgacs]) = .false.
  end subroutine morrison

  !> The physics that Morrison's scheme has gained since the paper, with the constants of CM1 21.1. Above all, drops
  !> break up, and so may be larger than the paper's bound allows.
  pure subroutine revise_morrison(scheme)
    type(scheme_t), intent(inout) :: scheme

    scheme%speed_caps_grow = .true.
    scheme%species(cloud)%number = 250.0e6_wp
    scheme%self_collection = 5.78_wp
    scheme%breakup_size = 1.0_wp
    scheme%breakup_onset = 0.3e-3_wp
    scheme%max_crystals = 0.3e6_wp
    scheme%nucleation_saturation = 1.25_wp
    scheme%only_meltwater_evaporates = .true.
    scheme%enabled([nrbrk, ngacr, ngshr]) = .true.
    scheme%enabled(pracs) = .false.
  end subroutine revise_morrison

  !> The revised scheme with CM1's approximations too, for comparisons with that model.
  pure subroutine as_in_cm1(scheme)
    type(scheme_t), intent(inout) :: scheme

    call revise_morrison(scheme)
    scheme%cm1_air = .true.
    scheme%splinter_mass = pi/6.0_wp*crystal_density*10.0e-6_wp**3
    scheme%least_ice_for_rain = 1.0e-8_wp
    scheme%aggregation_integral = 1108.0_wp/720.0_wp
    scheme%cm1_rime_conversion = .true.
    scheme%wet_growth = .false.
    scheme%wet_riming = .false.
    scheme%enabled([psshr, pgshr]) = .false.
  end subroutine as_in_cm1

  !> Matson and Huggins (1980) for the speed, Lin et al. (1983) for the density and the intercept.
  pure subroutine make_hail(scheme)
    type(scheme_t), intent(inout) :: scheme

    scheme%species(graupel)%density = 900.0_wp
    scheme%species(graupel)%n0 = 4.0e4_wp
    call set_fall_speed(scheme%species(graupel), a=114.5_wp, b=0.5_wp)
    scheme%wet_growth = .true.
  end subroutine make_hail

  !> Rainband thesis eqs. 3.3, 3.5 and 3.6: D0 = 0.157 cm (M/(1 g m-3))^0.168 and lambda = 5.57/D0. The intercept
  !> follows from the mass, as the printed one (3.4) holds 1.36 times too much.
  pure subroutine willis_rain(drops)
    type(species_t), intent(inout) :: drops
    real(wp), parameter :: g_per_kg = 1000.0_wp

    drops%mu = 2.5_wp
    drops%n0 = 0.0_wp
    drops%size_power = 0.168_wp
    drops%size_factor = 0.157e-2_wp*g_per_kg**drops%size_power/5.57_wp
  end subroutine willis_rain

  !> Braun and Houze (1994, section 3) go linearly from lump graupel in the convective region to plates with dendritic
  !> extensions behind it. Both laws are Heymsfield and Kajikawa's (1987), by melted diameter.
  pure subroutine blend_into_plates(particles, fraction)
    type(species_t), intent(inout) :: particles
    real(wp), intent(in) :: fraction  ! 0 for graupel, 1 for plates [1]

    call set_fall_speed(particles, a=(1.0_wp - fraction)*453.0_wp + fraction*297.0_wp, &
                        b=(1.0_wp - fraction)*0.83_wp + fraction*0.82_wp)
  end subroutine blend_into_plates

  !> The shape of cloud from its number, by the relative spread of Martin et al. (1994), and mean diameters of 1 to
  !> 60 micrometres. The bounds are WRF's.
  pure subroutine martin_droplets(droplets)
    type(species_t), intent(inout) :: droplets
    real(wp) :: relative_spread

    relative_spread = 5.714e-10_wp*droplets%number + 0.2714_wp
    droplets%mu = min(10.0_wp, max(2.0_wp, 1.0_wp/relative_spread**2 - 1.0_wp))
    droplets%min_inv_lambda = 1.0e-6_wp/(droplets%mu + 1.0_wp)
    droplets%max_inv_lambda = 60.0e-6_wp/(droplets%mu + 1.0_wp)
  end subroutine martin_droplets

  !> Cloud ice whose crystals have a fixed mean mass, for the rate at which they strike rain.
  pure type(species_t) function crystals(mass)
    real(wp), intent(in) :: mass  ! [kg]
    crystals = species_t(density=crystal_density, size_factor=(mass/(pi*crystal_density))**(1.0_wp/3.0_wp))
  end function crystals

  !> V = a D^b.
  pure subroutine set_fall_speed(species, a, b)
    type(species_t), intent(inout) :: species
    real(wp), intent(in) :: a  ! [m^(1 - b) s-1]
    real(wp), intent(in) :: b  ! [1]

    species%a = [a, 0.0_wp, 0.0_wp, 0.0_wp]
    species%b = b
  end subroutine set_fall_speed
end module gf_bulk_presets
