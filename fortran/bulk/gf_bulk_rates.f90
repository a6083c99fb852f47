!> Gather the rates of all of a scheme's processes in a block of cells, and limit them together.
module gf_bulk_rates
  use gf_kinds, only: wp
  use gf_constants, only: cp_dry, l_fusion, t_melt
  use gf_thermodynamics, only: ice_saturation_log_slope, latent_heat, mixing_ratio, saturation_log_slope
  use gf_bulk_catalogue, only: cloud, depositing, evaporating, free, graupel, ice, melting, nsagg, pgaci, pgacs, &
                               piacw, pimul_graupel, pimul_snow, pint, pracs, processes, psaut, psfi, psfw, rain, &
                               snow, sublimating, vapour, width
  use gf_bulk_schemes, only: scheme_t
  use gf_bulk_cells, only: cells_t, rates_t
  use gf_bulk_warm_rain, only: accretion, autoconversion, self_collection
  use gf_bulk_evaporation, only: rain_evaporation
  use gf_bulk_ice_growth, only: bergeron_growth, deposition, freezing, ice_aggregation, ice_to_snow, nucleation, &
                                plate_growth
  use gf_bulk_ice_collisions, only: graupel_riming, graupel_with_snow, ice_collection, ice_riming, rain_with_ice, &
                                    rain_with_snow, rime_splintering, snow_aggregation, snow_riming
  use gf_bulk_melting, only: ice_melting, precipitation_melting, rain_with_melting_snow, shedding
  implicit none
  private
  public :: gather_rates, limit_rates

contains

  !> Every rate but condensation's, unlimited. A process is passed over only where it would give zero.
  pure subroutine gather_rates(scheme, cells, n0_cap, rates)
    type(scheme_t), intent(in) :: scheme
    type(cells_t), intent(in) :: cells
    type(rates_t), intent(inout) :: rates
    real(wp), intent(in) :: n0_cap(width)  ! see rain_evaporation [m-4]
    real(wp) :: shed(width, snow:graupel)
    logical :: has(cloud:graupel)
    integer :: s

    rates%n = 0
    has = cells%of%present
    shed = 0.0_wp
    if (has(cloud)) call autoconversion(scheme, cells, rates)
    if (has(cloud) .and. has(rain)) call accretion(scheme, cells, rates)
    if (has(rain)) call rain_evaporation(scheme, cells, n0_cap, rates)
    if (has(rain) .and. scheme%species(rain)%two_moment) call self_collection(scheme, cells, rates)
    if (cells%any_cold .and. scheme%carried(ice)) then
      call gather_ice_growth(scheme, cells, has, rates)
      call gather_ice_collisions(scheme, cells, has, rates, shed(:, graupel))
    end if
    if (cells%any_warm .and. has(ice)) call ice_melting(scheme, cells, rates)
    if (cells%any_warm .and. has(rain) .and. has(snow) .and. scheme%enabled(pracs)) then
      call rain_with_melting_snow(scheme, cells, rates)
    end if
    do s = snow, graupel
      if (cells%any_warm .and. has(s)) call precipitation_melting(scheme, cells, s, rates, shed(:, s))
      if (has(cloud) .and. has(s)) call shedding(scheme, cells, s, shed(:, s), rates)
    end do
    if (scheme%scaled) call scale_rates(scheme, rates)
  end subroutine gather_rates

  !> Multiply each process' rates of mass and of number by its factor. No other process' formula sees that.
  pure subroutine scale_rates(scheme, rates)
    type(scheme_t), intent(in) :: scheme
    type(rates_t), intent(inout) :: rates
    integer :: i

    do i = 1, rates%n
      associate (factor => scheme%factor(rates%process(i)))
        rates%mass(:, i) = factor*rates%mass(:, i)
        rates%lost(:, i) = factor*rates%lost(:, i)
        rates%made(:, i) = factor*rates%made(:, i)
      end associate
    end do
  end subroutine scale_rates

  pure subroutine gather_ice_growth(scheme, cells, has, rates)
    type(scheme_t), intent(in) :: scheme
    type(cells_t), intent(in) :: cells
    type(rates_t), intent(inout) :: rates
    logical, intent(in) :: has(cloud:graupel)
    integer :: s

    if (scheme%enabled(pint) .and. count(cells%s_ice > 1.0_wp) > 0) call nucleation(scheme, cells, rates)
    do s = cloud, rain
      if (has(s)) call freezing(scheme, cells, s, rates)
    end do
    do s = snow, graupel
      if (has(s)) call deposition(scheme, cells, s, rates)
    end do
    if (.not. has(ice)) return
    if (scheme%resolved_ice) then
      call deposition(scheme, cells, ice, rates)
      call ice_to_snow(scheme, cells, rates)
    else
      call plate_growth(scheme, cells, rates)
    end if
    if (scheme%enabled(psaut)) call ice_aggregation(scheme, cells, rates)
    if (has(cloud) .and. any(scheme%enabled([psfi, psfw]))) call bergeron_growth(scheme, cells, rates)
  end subroutine gather_ice_growth

  pure subroutine gather_ice_collisions(scheme, cells, has, rates, shed)
    type(scheme_t), intent(in) :: scheme
    type(cells_t), intent(in) :: cells
    type(rates_t), intent(inout) :: rates
    logical, intent(in) :: has(cloud:graupel)
    real(wp), intent(inout) :: shed(width)  ! gains the cloud that graupel collects and cannot freeze [kg kg-1 s-1]
    real(wp) :: rime(width, snow:graupel)
    logical :: liquid

    rime = 0.0_wp
    liquid = has(cloud) .or. has(rain)
    if (has(ice)) then
      if (has(cloud) .and. scheme%enabled(piacw)) call ice_riming(scheme, cells, rates)
      if (has(rain)) call rain_with_ice(scheme, cells, rates)
      if (has(snow)) call ice_collection(scheme, cells, snow, rates)
      if (has(graupel) .and. scheme%enabled(pgaci)) call ice_collection(scheme, cells, graupel, rates)
    end if
    if (has(snow)) then
      if (has(cloud)) call snow_riming(scheme, cells, rates, rime(:, snow))
      if (has(rain)) call rain_with_snow(scheme, cells, rates, rime(:, snow))
      if (has(graupel) .and. scheme%enabled(pgacs)) call graupel_with_snow(scheme, cells, rates)
      if (scheme%species(snow)%two_moment .and. scheme%enabled(nsagg)) call snow_aggregation(scheme, cells, rates)
      if (liquid .and. scheme%enabled(pimul_snow)) call rime_splintering(scheme, cells, snow, rime(:, snow), rates)
    end if
    if (has(graupel) .and. liquid) then
      call graupel_riming(scheme, cells, rates, rime(:, graupel), shed)
      if (scheme%enabled(pimul_graupel)) call rime_splintering(scheme, cells, graupel, rime(:, graupel), rates)
    end if
  end subroutine gather_ice_collisions

  !> Scale the rates so that one step passes neither saturation nor the melting point, and takes no more of a
  !> species than there is. Sinks that compete shrink in proportion.
  pure subroutine limit_rates(cells, rates, taken)
    type(cells_t), intent(in) :: cells
    type(rates_t), intent(inout) :: rates
    real(wp), intent(out) :: taken(width, vapour:graupel)  ! what each species loses in the step [kg kg-1]
    real(wp) :: by_group(width, free:melting), by_donor(width, vapour:graupel), room(width, evaporating:melting)
    real(wp) :: factor(width)
    integer :: i

    room(:, evaporating) = -excess(cells%es_water, saturation_log_slope(cells%t), latent_heat(cells%t))
    room(:, depositing) = excess(cells%es_ice, ice_saturation_log_slope(cells%t), latent_heat(cells%t) + l_fusion)
    room(:, sublimating) = -room(:, depositing)
    room(:, melting) = cp_dry/l_fusion*(cells%t - t_melt)
    by_group = 0.0_wp
    do i = 1, rates%n
      associate (group => processes(rates%process(i))%group)
        by_group(:, group) = by_group(:, group) + rates%mass(:, i)
      end associate
    end do
    by_group(:, free) = 1.0_wp
    by_group(:, evaporating:) = allowed(cells%dt*by_group(:, evaporating:), max(room, 0.0_wp))

    taken = 0.0_wp
    do i = 1, rates%n
      associate (group => processes(rates%process(i))%group, donor => processes(rates%process(i))%donor)
        taken(:, donor) = taken(:, donor) + cells%dt*by_group(:, group)*rates%mass(:, i)
      end associate
    end do
    by_donor = allowed(taken, cells%q)
    taken = min(taken, cells%q)
    do i = 1, rates%n
      factor = by_group(:, processes(rates%process(i))%group)*by_donor(:, processes(rates%process(i))%donor)
      rates%mass(:, i) = factor*rates%mass(:, i)
      rates%lost(:, i) = factor*rates%lost(:, i)
      rates%made(:, i) = factor*rates%made(:, i)
    end do

  contains

    !> The vapour that can change phase before its latent heat has brought the air to saturation [kg kg-1].
    pure function excess(es, log_slope, l)
      real(wp), intent(in) :: es(width)         ! saturation vapour pressure [Pa]
      real(wp), intent(in) :: log_slope(width)  ! d ln(es)/dT [K-1]
      real(wp), intent(in) :: l(width)          ! latent heat [J kg-1]
      real(wp), dimension(width) :: excess, qs

      qs = mixing_ratio(cells%p, es)
      excess = (cells%q(:, vapour) - qs)/(1.0_wp + l/cp_dry*qs*log_slope)
    end function excess
  end subroutine limit_rates

  !> The share of what is wanted that can be had.
  elemental real(wp) function allowed(wanted, available)
    real(wp), intent(in) :: wanted, available  ! [kg kg-1]
    allowed = merge(available/max(wanted, tiny(wanted)), 1.0_wp, wanted > available)
  end function allowed
end module gf_bulk_rates
